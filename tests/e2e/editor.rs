//! Drawing screens in the window.
