"""One description of what is to be seen, which RViz, the browser and the pictures each draw."""
