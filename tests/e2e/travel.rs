//! Going back in time in the window.
