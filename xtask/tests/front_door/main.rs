//! Every command of `make help` and the manual, typed into a shell in a copy of this checkout.

mod assignment;
mod bare;
mod changing;
mod checkout;
mod coverage;
mod gdb;
mod pages;
mod picture;
mod progress;
mod projects;
mod running;
