//! The kernel and its build, seen from outside.

mod binary;
mod build;
mod devices;
mod kernel;
mod setup;
mod support;
mod toolchains;
mod tour;
