"""Do the two papers give their results, and does `fused` beat them?"""
