//! `rustvm.h` and `pmap.h`, as bindgen reads them.

#![allow(missing_docs, non_camel_case_types, unsafe_code)]
#![allow(clippy::undocumented_unsafe_blocks)]

include!(concat!(env!("OUT_DIR"), "/contract.rs"));
