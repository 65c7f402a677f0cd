//! mkfs, and the life of a disk image through boots and rebuilds.

mod check;
mod guest;
mod maps;
mod mkfs;
