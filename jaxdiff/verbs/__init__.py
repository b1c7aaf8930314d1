"""One file or folder for each verb: forecasters in, result tables out."""
