"""What every report is built from: blocks, plots and the site's clock."""
