//! Docking, searching and finding one's way in the window.
