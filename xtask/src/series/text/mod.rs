//! Reading and editing C and makefiles by the names in them. Nothing here knows about xv6.

pub mod c;
pub mod draft;
pub mod edit;
pub mod fingerprint;
pub mod makefile;
