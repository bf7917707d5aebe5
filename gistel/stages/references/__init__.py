"""From the ingested images to Rc and Rn."""
