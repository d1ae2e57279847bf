//! Conversions to and from the types of the `http` crate.

use ::http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode, Version};

use crate::{HttpVersion, Message, MessageHeaders, Method, ServerMessage, Status};

impl From<StatusCode> for Status {
    fn from(status: StatusCode) -> Self {
        Self::new(status.as_u16())
    }
}

impl TryFrom<Status> for StatusCode {
    type Error = ::http::status::InvalidStatusCode;

    fn try_from(status: Status) -> Result<Self, Self::Error> {
        Self::from_u16(status.code())
    }
}

impl From<&::http::Method> for Method {
    fn from(method: &::http::Method) -> Self {
        Self::new(method.as_str())
            .unwrap_or_else(|| unreachable!("both kinds of method are tokens"))
    }
}

impl TryFrom<&Method> for ::http::Method {
    type Error = ::http::method::InvalidMethod;

    fn try_from(method: &Method) -> Result<Self, Self::Error> {
        method.as_str().parse()
    }
}

impl From<HttpVersion> for Version {
    fn from(version: HttpVersion) -> Self {
        match version {
            HttpVersion::Http10 => Self::HTTP_10,
            HttpVersion::Http11 => Self::HTTP_11,
            HttpVersion::Http20 => Self::HTTP_2,
            HttpVersion::Http30 => Self::HTTP_3,
        }
    }
}

impl TryFrom<Version> for HttpVersion {
    /// The version, which Bisque does not speak.
    type Error = Version;

    fn try_from(version: Version) -> Result<Self, Version> {
        match version {
            Version::HTTP_10 => Ok(Self::Http10),
            Version::HTTP_11 => Ok(Self::Http11),
            Version::HTTP_2 => Ok(Self::Http20),
            Version::HTTP_3 => Ok(Self::Http30),
            other => Err(other),
        }
    }
}

impl TryFrom<&MessageHeaders> for HeaderMap {
    type Error = ::http::Error;

    /// Fails for a name that is no token, or a value with a control character.
    fn try_from(headers: &MessageHeaders) -> Result<Self, Self::Error> {
        let mut map = Self::new();
        for (name, value) in headers.lock().iter() {
            map.try_append(
                HeaderName::from_bytes(name)?,
                HeaderValue::from_bytes(value)?,
            )?;
        }
        Ok(map)
    }
}

impl MessageHeaders {
    /// Adds the fields of `map`, in place of those with their names.
    pub fn replace_from_http(&self, map: &HeaderMap) {
        for name in map.keys() {
            self.remove(name.as_str());
        }
        for (name, value) in map {
            self.append(name.as_str(), value);
        }
    }
}

impl Message {
    /// A message with the method, absolute URI, headers and body of `request`.
    ///
    /// ```
    /// let request = http::Request::put("https://example.org/note").body("text")?;
    /// assert_eq!(bisque::Message::from_http(request)?.method(), "PUT");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_http(
        request: Request<impl AsRef<[u8]> + Send + 'static>,
    ) -> Result<Self, glib::Error> {
        let (head, body) = request.into_parts();
        let message = Self::new(head.method.as_str(), &head.uri.to_string())?;
        if !body.as_ref().is_empty() {
            message.set_request_body_from_bytes(None, &glib::Bytes::from_owned(body));
        }
        message.request_headers().replace_from_http(&head.headers);
        Ok(message)
    }

    /// The response that the message got, around the `body` that the session returned.
    pub fn to_http_response<B>(&self, body: B) -> Result<Response<B>, ::http::Error> {
        let head = Response::builder()
            .status(self.status())
            .version(self.http_version().into());
        let mut response = head.body(body)?;
        *response.headers_mut() = self.response_headers().try_into()?;
        Ok(response)
    }
}

impl ServerMessage {
    /// The request, with the body that it has accumulated.
    ///
    /// ```
    /// use bisque::{Server, Status, prelude::*};
    ///
    /// Server::new().add_handler(None, |_, message, _, _| match message.to_http_request() {
    ///     Ok(request) => message.set_http_response(http::Response::new(request.into_body())),
    ///     Err(_) => message.set_status(Status::BAD_REQUEST, None),
    /// });
    /// ```
    pub fn to_http_request(&self) -> Result<Request<glib::Bytes>, ::http::Error> {
        let uri = self.uri().filter(|_| !self.is_options_ping());
        let target = uri.map_or("*".into(), |uri| uri.to_str());
        let head = Request::builder()
            .method(&self.method())
            .uri(target.as_str());
        let mut request = head
            .version(self.http_version().into())
            .body(self.request_body().flatten())?;
        *request.headers_mut() = self.request_headers().try_into()?;
        Ok(request)
    }

    /// Answers with the status, headers and body of `response`.
    pub fn set_http_response(&self, response: Response<impl AsRef<[u8]> + Send + 'static>) {
        let (head, body) = response.into_parts();
        self.set_status(head.status.into(), None);
        self.response_headers().replace_from_http(&head.headers);
        self.response_body().truncate();
        self.response_body()
            .append_bytes(&glib::Bytes::from_owned(body));
        self.response_body().complete();
    }
}
