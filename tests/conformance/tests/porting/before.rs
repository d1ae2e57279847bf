use soup::{Message, Session, gio, glib, prelude::*};

pub async fn count_bytes(url: &str) -> Result<usize, Box<dyn std::error::Error>> {
    let session = Session::builder().user_agent("example/1.0").build();
    let message = Message::new("GET", url)?;
    let headers = message.request_headers().ok_or("no headers")?;
    headers.replace("Accept", "text/plain");
    let priority = glib::Priority::DEFAULT;
    let body: gio::InputStream = session.send_future(&message, priority).await?;
    if message.status() != soup::Status::Ok {
        return Err(format!("status {}", message.status_code()).into());
    }
    let mut size = 0;
    while let count @ 1.. = body.read_bytes_future(65_536, priority).await?.len() {
        size += count;
    }
    Ok(size)
}
