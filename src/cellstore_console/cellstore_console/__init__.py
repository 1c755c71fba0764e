"""The console and the stations in a browser, with their 3D picture."""
