"""`norton-bass`: chains of generations, each fitted as a whole."""
