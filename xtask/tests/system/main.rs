//! The kernel and its build, seen from outside.

mod bench_output;
mod binary;
mod build;
mod deaths;
mod devices;
mod examples;
mod extending;
mod kernel;
mod mac;
mod memory_size;
mod old_files;
mod own_files;
mod own_threads;
mod proved;
mod setup;
mod support;
mod toolchains;
mod watching;
