//! Studying trends in the window.
