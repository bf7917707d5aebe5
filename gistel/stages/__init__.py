"""From the archive to hourly maps: scan, download, ingest, references and maps."""
