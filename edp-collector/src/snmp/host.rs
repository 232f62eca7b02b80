//! What only the equipment around the collector knows.

use super::{Notification, Object, Value};

/// The source of the PRIME, I/O, watchdog, cover, web service, FTP and SCADA objects. What it does
/// not give is absent from the MIB. Its methods are called on the runtime and must not block.
///
/// A row is named by its index: one number, or the six bytes of a MAC address. That of a scalar is
/// empty.
///
/// ```
/// use edp_collector::snmp::{Host, Notification, Object, Value};
///
/// struct Board;
///
/// impl Host for Board {
///     fn get(&self, object: Object, row: &[u32]) -> Option<Value> {
///         match (object, row) {
///             (Object::Temperature, []) => Some(41.into()),
///             (Object::IoId, [1]) => Some("IO_01".into()),
///             _ => None,
///         }
///     }
///
///     fn next_row(&self, column: Object, after: &[u32]) -> Option<Vec<u32>> {
///         Some(vec![1]).filter(|row| column == Object::IoId && **row > *after)
///     }
///
///     fn raises(&self, notification: Notification) -> bool {
///         notification == Notification::CoverOpened
///     }
/// }
///
/// assert_eq!(Board.next_row(Object::IoId, &[]), Some(vec![1]));
/// ```
pub trait Host: Send + Sync + 'static {
    /// An object's value. It is also asked for the statistics of services that have no task.
    fn get(&self, object: Object, row: &[u32]) -> Option<Value>;

    /// The first row after `after` of the table with this column, in the order of slices. `after`
    /// may be of any length. It is asked for the tables of disks, I/O, levels and nodes.
    fn next_row(&self, column: Object, after: &[u32]) -> Option<Vec<u32>> {
        _ = (column, after);
        None
    }

    /// Changes a serial port's switch or a disk's threshold, durably, to a value that is in range.
    /// It returns whether it did.
    fn set(&self, object: Object, row: &[u32], value: i64) -> bool {
        _ = (object, row, value);
        false
    }

    /// Whether it watches for this and calls [`Subagent::notify`](super::Subagent::notify). The
    /// notification's switch or threshold exists only if so.
    fn raises(&self, notification: Notification) -> bool {
        _ = notification;
        false
    }

    /// Resets its own part of the services' statistics.
    fn reset_statistics(&self) {}
}

/// A host that knows nothing.
pub(super) struct NoHost;

impl Host for NoHost {
    fn get(&self, _: Object, _: &[u32]) -> Option<Value> {
        None
    }
}
