//! The colours that a screen can name.
