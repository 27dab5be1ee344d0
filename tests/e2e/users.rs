//! Accounts, roles and overrides.
