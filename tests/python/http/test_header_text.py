"""Bytes that are not UTF-8, file names, and `data:` URIs."""

import socket

import pytest
from harness import TIMEOUT, GLib, Soup, compile_c, expect_log, in_thread, run, wait_for_result


def received(*lines):
    """A message that has been answered with these fields for the second time, its session, and its head on the wire."""
    session = Soup.Session()
    session.add_feature_by_type(Soup.CookieJar)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(TIMEOUT)

        def answer():
            with listener.accept()[0] as peer, peer.makefile("rb") as reader:
                head = list(iter(reader.readline, b"\r\n"))
                peer.sendall(b"\r\n".join([b"HTTP/1.0 200 OK", *lines, b"\r\n"]))
                return head

        def start(message, callback):
            session.send_and_read_async(message, 0, None, callback)
            heads.append(in_thread(answer))

        heads, url = [], f"http://127.0.0.1:{listener.getsockname()[1]}/"
        for _ in range(2):
            session.send_and_read_finish(wait_for_result(start, message := Soup.Message.new("GET", url)))
    return message, session, heads[1]


def test_a_field_is_shown_repaired_and_its_bytes_can_be_had():
    message, *_ = received(b"A: caf\xe9 \xe2\x82 \xc3\xa9", b"A: \xff", b"B\xe9: 1", b"Content-Type: a/\xe9")
    headers = message.get_response_headers()
    assert (headers.get_one("a"), headers.get_list("a")) == ("\ufffd", "caf\ufffd \ufffd\ufffd é, \ufffd")
    assert headers.get_one_bytes("a").get_data() == b"\xff"
    assert headers.get_list_bytes("a").get_data() == b"caf\xe9 \xe2\x82 \xc3\xa9, \xff"
    assert (headers.get_one_bytes("none"), headers.get_content_type()[0]) == (None, "a/\ufffd")
    headers.remove("b\ufffd")
    assert headers.get_one("B\ufffd") is None


def test_latin1_survives_in_a_cookie_and_a_file_name():
    message, session, head = received(b"Set-Cookie: n\xe9=v\xe9", b'Content-Disposition: inline; filename="\xe9.txt"')
    [cookie] = session.get_feature(Soup.CookieJar).all_cookies()
    assert cookie.to_cookie_header() == "n\ufffd=v\ufffd"
    assert (cookie.get_name_bytes().get_data(), cookie.get_value_bytes().get_data()) == (b"n\xe9", b"v\xe9")
    assert b"Cookie: n\xe9=v\xe9\r\n" in head
    assert message.get_response_headers().get_content_disposition()[2] == {"filename": "é.txt"}


def test_a_form_is_text_and_its_bytes_can_be_had():
    form = "caf%e9=%e9&cut=a%00b&utf8=%c3%a9"
    assert Soup.form_decode(form) == {"café": "é", "cut": "a", "utf8": "é"}
    assert [Soup.form_get_bytes(form, name).get_data() for name in ("café", "cut")] == [b"\xe9", b"a\0b"]
    assert Soup.form_get_bytes(form, "none") is None


def test_a_c_program_reads_back_the_latin1_that_it_set(tmp_path):
    source = r"""
        #include <libsoup/soup.h>
        int main (void)
        {
          SoupMessageHeaders *headers = soup_message_headers_new (SOUP_MESSAGE_HEADERS_RESPONSE);
          GHashTable *params = g_hash_table_new (g_str_hash, g_str_equal);
          SoupCookie *cookie = soup_cookie_new ("n\351", "v\351", "example.com", "/", -1);
          SoupCookieJar *jar = soup_cookie_jar_new ();

          soup_message_headers_append (headers, "A", "\351");
          soup_message_headers_replace (headers, "A", soup_message_headers_get_one (headers, "A"));
          soup_message_headers_append (headers, "A", "\350");
          g_assert_cmpstr (soup_message_headers_get_list (headers, "A"), ==, "\351, \350");
          g_hash_table_insert (params, "filename", "\351.txt");
          soup_message_headers_set_content_disposition (headers, "inline", params);
          g_assert_cmpstr (soup_message_headers_get_one (headers, "Content-Disposition"), ==,
                           "inline; filename=\"\351.txt\"");

          soup_cookie_jar_add_cookie (jar, cookie);
          g_assert_cmpstr (soup_cookie_get_value (cookie), ==, "v\351");
          g_assert_cmpstr (soup_cookies_to_cookie_header (soup_cookie_jar_all_cookies (jar)), ==, "n\351=v\351");
          return 0;
        }
    """
    assert run(compile_c(source, tmp_path)).stderr == ""


@pytest.mark.parametrize(
    ("params", "filename"),
    [
        ('filename="../../etc/passwd"', "etc_passwd"),
        (r'filename=" .C:\\a?\"<b>|*~.txt. "', "C__a___b____.txt"),
        ('filename=".."', ""),
        ("filename", None),
        ('filename="a ; b.mp4" ; name="field"', "a ; b.mp4"),
        ("filename*=UTF-8''a%0Ab%C2%9B", "a_b_"),
        ("filename=e.txt; filename*=\"UTF-8''%C3%A9.txt\"", "é.txt"),
        ("filename*=utf8''%E9.txt", "é.txt"),
    ],
)
def test_a_file_name_is_read_and_made_safe(params, filename):
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.RESPONSE)
    headers.append("Content-Disposition", f"attachment; {params}")
    assert headers.get_content_disposition()[2].get("filename") == filename


def test_a_file_name_is_made_safe_when_it_is_set_and_no_parameter_breaks_its_line():
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.RESPONSE)
    headers.set_content_disposition("inline", {"filename": "/a\r\nb/c\n"})
    with expect_log("Rejecting bad value of Content-Disposition"):
        headers.set_content_disposition("inline", {"name": "a\r\nb"})
    assert headers.get_one("Content-Disposition") == "inline; filename=a__b_c"


def test_a_second_length_is_kept_only_if_it_is_the_same_and_logs_nothing():
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.RESPONSE)
    for length in "3", "03", "4", "3":
        headers.append("Content-Length", length)
    assert (headers.get_list("Content-Length"), headers.get_content_length()) == ("3, 3", 3)


@pytest.mark.parametrize(
    ("uri", "content", "media_type"),
    [
        ("data:Text/HTML; a=b,5%%20#part", b"5% ", "Text/HTML; a=b"),
        ("DATA:;charset=x ; BASE64 ,a G\nk", b"hi", "text/plain;charset=x"),
        ("data:a/b%0D%0A;base64,aG%00k=", b"hi", "a/b%0d%0a"),
        ("data:words", b"words", "text/plain;charset=US-ASCII"),
        ("data:;base64,aGk==", None, None),
        ("data:;base64,a!Gk", None, None),
        ("data:image/png;base64", None, None),
        ("data://h:port/,a", None, None),
        ("http:,a", None, None),
    ],
)
def test_a_data_uri_is_read_whole_or_not_at_all(uri, content, media_type):
    found, found_type = Soup.uri_decode_data_uri(uri)
    assert (found and found.get_data(), found_type) == (content, media_type)


def test_escapes_in_a_uri_that_was_built_without_flags_are_kept():
    uri = GLib.Uri.build(GLib.UriFlags.NONE, "http", None, "h", -1, "/a b", Soup.form_encode_hash({"q": "&"}), None)
    assert Soup.Message.new_from_uri("GET", uri).get_uri().to_string() == "http://h/a%20b?q=%26"
