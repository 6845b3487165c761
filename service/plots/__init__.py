"""Results as pictures. A plot is a function from a result's JSON to a `Chart`, which `drawing` turns into an image."""
