//! The flags and priorities of a message.

/// Changes to how a session sends a message.
///
/// ```
/// use bisque::{Message, MessageFlags};
///
/// let message = Message::new("GET", "https://example.org/")?;
/// message.add_flags(MessageFlags::NO_REDIRECT);
/// assert_eq!(message.flags(), MessageFlags::NO_REDIRECT);
/// # Ok::<(), bisque::glib::Error>(())
/// ```
#[cfg_attr(feature = "capi", glib::flags(name = "SoupMessageFlags"))]
#[cfg_attr(not(feature = "capi"), glib::flags(name = "BisqueMessageFlags"))]
pub enum MessageFlags {
    /// Return a redirect instead of following it.
    #[flags_value(name = "SOUP_MESSAGE_NO_REDIRECT", nick = "no-redirect")]
    NO_REDIRECT = 1 << 1,
    /// Open a connection even if one is idle.
    #[flags_value(name = "SOUP_MESSAGE_NEW_CONNECTION", nick = "new-connection")]
    NEW_CONNECTION = 1 << 2,
    /// The request is safe to repeat, so it may use an idle connection.
    #[flags_value(name = "SOUP_MESSAGE_IDEMPOTENT", nick = "idempotent")]
    IDEMPOTENT = 1 << 3,
    /// Neither use nor keep the session's credentials.
    #[flags_value(
        name = "SOUP_MESSAGE_DO_NOT_USE_AUTH_CACHE",
        nick = "do-not-use-auth-cache"
    )]
    DO_NOT_USE_AUTH_CACHE = 1 << 4,
    /// Collect [`MessageMetrics`](crate::MessageMetrics).
    #[flags_value(name = "SOUP_MESSAGE_COLLECT_METRICS", nick = "collect-metrics")]
    COLLECT_METRICS = 1 << 5,
}

impl Default for MessageFlags {
    fn default() -> Self {
        Self::empty()
    }
}

/// The order in which waiting messages get a connection.
///
/// ```
/// use bisque::MessagePriority;
///
/// assert!(MessagePriority::High > MessagePriority::default());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, glib::Enum)]
#[cfg_attr(feature = "capi", enum_type(name = "SoupMessagePriority"))]
#[cfg_attr(not(feature = "capi"), enum_type(name = "BisqueMessagePriority"))]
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
