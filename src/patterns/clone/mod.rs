//! A key-value map on a server, and copies of it in clients.

mod codec;
mod follower;
mod replica;
mod server;
mod store;
mod view;
mod writer;

pub use replica::{Change, Replica, ReplicaStats};
pub use server::{CloneServer, CloneServerStats};
pub use view::ReplicaView;
pub use writer::CloneWriter;
