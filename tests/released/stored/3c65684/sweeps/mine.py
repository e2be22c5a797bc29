def matched(code, chips, gains, noise_var):
    return chips @ code.matrix > 0
