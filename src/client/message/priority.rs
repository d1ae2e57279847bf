//! The priority of a message.

/// The order in which waiting messages get a connection.
///
/// ```
/// use bisque::MessagePriority;
///
/// assert!(MessagePriority::High > MessagePriority::default());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupMessagePriority"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueMessagePriority"))]
#[non_exhaustive]
pub enum MessagePriority {
    /// After all others.
    #[enum_value(name = "SOUP_MESSAGE_PRIORITY_VERY_LOW")]
    VeryLow,
    /// After the default.
    #[enum_value(name = "SOUP_MESSAGE_PRIORITY_LOW")]
    Low,
    /// The default.
    #[default]
    #[enum_value(name = "SOUP_MESSAGE_PRIORITY_NORMAL")]
    Normal,
    /// Before the default.
    #[enum_value(name = "SOUP_MESSAGE_PRIORITY_HIGH")]
    High,
    /// Before all others.
    #[enum_value(name = "SOUP_MESSAGE_PRIORITY_VERY_HIGH")]
    VeryHigh,
}

/// A queue in which messages wait by their priority.
pub(crate) trait WaitQueue: Send + Sync {
    fn set_priority(&self, waiter: usize, serial: u64, priority: MessagePriority);
}

/// How a message finds its entry in a queue when its priority changes. It may outlive the entry.
#[derive(Clone)]
pub(crate) struct QueueTicket {
    pub(crate) queue: std::sync::Weak<dyn WaitQueue>,
    pub(crate) waiter: usize,
    pub(crate) serial: u64,
}
