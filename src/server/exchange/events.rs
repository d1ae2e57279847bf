//! Keeping a quiet event stream alive.

use super::{Exchange, Wire};
use crate::{limits, runtime, server::message::Aborted};

impl<W: Wire> Exchange<'_, W> {
    /// Waits for the program's next event, or else adds a comment that keeps the connection in use.
    pub(super) async fn wait_for_event(&mut self) -> Result<(), Aborted> {
        let message = self.message;
        let event = self.wait_for_program(|cx| message.poll_resumed(cx));
        match runtime::Timer::default()
            .limit(Some(limits::EVENT_KEEP_ALIVE), event)
            .await
        {
            Some(outcome) => outcome??,
            None => message.response_body().append(":\n"),
        }
        Ok(())
    }
}
