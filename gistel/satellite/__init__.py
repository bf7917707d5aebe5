"""Finding, reading and regridding satellite images."""
