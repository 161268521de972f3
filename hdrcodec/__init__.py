"""An ordinary JPEG from which the HDR master returns bit for bit."""
