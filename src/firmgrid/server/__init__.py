"""`firmgrid serve`: the page in the browser, and JSON routes. docs/serve.md describes both."""
