"""The ingest stage: from the archive to one gridded image per slot."""
