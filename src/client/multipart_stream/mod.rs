//! Reading a multipart response part by part.
