/* Compression dictionaries (RFC 9842): a message names one, and the program hands it over. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupCompressionDictionaryRequest:
 *
 * A response's need for the dictionary that it was compressed with.
 *
 * A program gets one in [signal@Message::request-compression-dictionary]. Any thread may answer
 * it. Dropping the last reference to it unanswered cancels it.
 *
 * Since: 3.8
 */
#define SOUP_TYPE_COMPRESSION_DICTIONARY_REQUEST (soup_compression_dictionary_request_get_type ())
SOUP_AVAILABLE_IN_3_8
G_DECLARE_FINAL_TYPE (SoupCompressionDictionaryRequest, soup_compression_dictionary_request, SOUP,
                      COMPRESSION_DICTIONARY_REQUEST, GObject)

/**
 * SoupCompressionDictionaryRequest:dictionary:
 *
 * What [method@CompressionDictionaryRequest.set_dictionary] gave.
 *
 * Since: 3.8
 */

/**
 * SoupCompressionDictionaryRequest:cancelled:
 *
 * Whether [method@CompressionDictionaryRequest.cancel] was the answer.
 *
 * Since: 3.8
 */

/**
 * soup_compression_dictionary_request_set_dictionary:
 * @request: a request that has no answer yet
 * @dictionary: the dictionary
 *
 * Gives the dictionary. Reading the body fails if the server used another.
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
void soup_compression_dictionary_request_set_dictionary (SoupCompressionDictionaryRequest *request,
                                                         GBytes *dictionary);

/**
 * soup_compression_dictionary_request_cancel:
 * @request: a request that has no answer yet
 *
 * Declines to give the dictionary, which fails the message.
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
void soup_compression_dictionary_request_cancel (SoupCompressionDictionaryRequest *request);

/**
 * SoupMessage::request-compression-dictionary:
 * @msg: the message
 * @request: what to answer
 *
 * The response has the coding `dcb` or `dcz`, and needs its dictionary.
 *
 * Answer @request now, or take a reference and answer later. A blocking call cannot wait for a
 * later answer, and fails.
 *
 * Returns: %TRUE if the handler answers. If none does, the body is left as it came.
 *
 * Since: 3.8
 */

/**
 * soup_message_set_compression_dictionary_hash:
 * @msg: a message
 * @hash: (nullable): the 32 bytes of a dictionary's SHA-256 hash
 *
 * Has the [class@ContentDecoder] advertise a dictionary, if the request goes over TLS and the
 * program has set no `Accept-Encoding`.
 *
 * A redirect unsets the hash and the id. A handler of [signal@Message::restarted] may set those
 * for the new URI.
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
void soup_message_set_compression_dictionary_hash (SoupMessage *msg, GBytes *hash);

/**
 * soup_message_get_compression_dictionary_hash:
 * @msg: a message
 *
 * Gets what [method@Message.set_compression_dictionary_hash] set.
 *
 * Returns: (nullable) (transfer none): the hash
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
GBytes *soup_message_get_compression_dictionary_hash (SoupMessage *msg);

/**
 * soup_message_set_compression_dictionary_id:
 * @msg: a message
 * @id: (nullable): the `id` that the server gave the dictionary in `Use-As-Dictionary`
 *
 * Sets the id that goes with the hash. One that is not printable ASCII is not sent.
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
void soup_message_set_compression_dictionary_id (SoupMessage *msg, const char *id);

/**
 * soup_message_get_compression_dictionary_id:
 * @msg: a message
 *
 * Gets what [method@Message.set_compression_dictionary_id] set.
 *
 * Returns: (nullable): the id
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
const char *soup_message_get_compression_dictionary_id (SoupMessage *msg);

G_END_DECLS
