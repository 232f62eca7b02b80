//! Frames, both ends of the link, and the mode E opening.

mod client;
mod frames;
mod link;
mod mode_e;
mod pair;
mod segments;
mod server;
mod streams;
mod support;
