"""Where samples and payloads come from and go to: devices, recordings, files and datagrams."""
