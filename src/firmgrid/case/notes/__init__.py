"""What a result says about its case: cautions, inputs and defaults."""
