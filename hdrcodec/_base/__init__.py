"""What people see: the Hill curve, the JPEG and its gain map."""
