use bisque::{BodyStream, Message, Session, prelude::*};
use futures_util::TryStreamExt;

pub async fn count_bytes(url: &str) -> Result<usize, Box<dyn std::error::Error>> {
    let session = Session::builder().user_agent("example/1.0").build();
    let message = Message::new("GET", url)?;
    message.request_headers().replace("Accept", "text/plain");
    let mut body = BodyStream::new(&session.send_future(&message).await?);
    if message.status() != bisque::Status::OK {
        return Err(format!("status {}", u32::from(message.status())).into());
    }
    let mut size = 0;
    while let Some(piece) = body.try_next().await? {
        size += piece.len();
    }
    Ok(size)
}
