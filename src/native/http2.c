// HTTP/2 sessions as JavaScript sees them: numbers, and batches in shared slabs. http2.ts has the same layout.
#include "http2.h"

enum { BATCH = 128, SLAB_BYTES = 256 * 1024, MEDIA_TYPES = 8, MEDIA_TYPE_BYTES = 64 };
// nghttp2 hands over a frame at a time: a 9-byte header and at most 16 KiB.
enum { FRAME_BYTES = 17 * 1024 };

typedef struct {
  int32_t stream_id, method, oversized;
  // Part `i` lies from `bounds[i]` to `bounds[i + 1]` in the request slab.
  int32_t bounds[PARTS + 1];
} RequestEntry;

typedef struct {
  int32_t stream_id, status, media_type, max_age, body_start, body_length;
} ResponseEntry;

typedef struct {
  // The state of the session that was last used.
  int32_t more_requests, more_output, finished, resets, held_bytes;
  RequestEntry requests[BATCH];
  ResponseEntry responses[BATCH];
} Table;

typedef struct Http2 {
  Table *table;
  uint8_t *requests, *responses, *output;
  char media_types[MEDIA_TYPES][MEDIA_TYPE_BYTES];
  Session **sessions;
  // No session below `first_free` is free.
  int capacity, first_free;
  Blocks blocks;
} Http2;

// Reads the arguments, of which the first is a session's number. Throws if there is no such session.
static Session *session_call(napi_env env, napi_callback_info info, size_t count, napi_value *args, Http2 **http2) {
  read_arguments(env, info, count, args);
  *http2 = instance_of(env)->http2;
  int id = to_int(env, args[0]);
  if (*http2 && id >= 0 && id < (*http2)->capacity && (*http2)->sessions[id]) return (*http2)->sessions[id];
  napi_throw_range_error(env, NULL, "no such session");
  return NULL;
}

static int free_number(Http2 *http2) {
  while (http2->first_free < http2->capacity && http2->sessions[http2->first_free]) http2->first_free++;
  if (http2->first_free < http2->capacity) return http2->first_free;
  int capacity = 2 * http2->capacity + 64;
  Session **sessions = realloc(http2->sessions, capacity * sizeof *sessions);
  if (!sessions) return -1;
  memset(sessions + http2->capacity, 0, (capacity - http2->capacity) * sizeof *sessions);
  http2->sessions = sessions;
  http2->capacity = capacity;
  return http2->first_free;
}

// openSession(streams, headerBytes, headerCount, bodyBytes): the session's number, or -1.
static napi_value open_session(napi_env env, napi_callback_info info) {
  napi_value args[4];
  read_arguments(env, info, 4, args);
  Http2 *http2 = instance_of(env)->http2;
  Limits limits = {to_int(env, args[0]), to_int(env, args[1]), to_int(env, args[2]), to_int(env, args[3])};
  // Any one request must fit in the slab.
  int id = http2 && (uint64_t)limits.header_bytes + limits.body_bytes <= SLAB_BYTES ? free_number(http2) : -1;
  return from_int(env, id >= 0 && (http2->sessions[id] = session_new(limits, &http2->blocks)) ? id : -1);
}

static napi_value close_session(napi_env env, napi_callback_info info) {
  napi_value number;
  Http2 *http2;
  Session *session = session_call(env, info, 1, &number, &http2);
  if (!session) return NULL;
  int id = to_int(env, number);
  session_free(session);
  http2->sessions[id] = NULL;
  if (id < http2->first_free) http2->first_free = id;
  return NULL;
}

static int hand_over_requests(Http2 *http2, Session *session) {
  int count = 0;
  uint32_t at = 0;
  for (Stream *stream; count < BATCH && (stream = session_peek(session)); count++) {
    uint32_t end = at;
    for (int part = 0; part < PARTS; part++) end += stream->parts[part].length;
    if (end > SLAB_BYTES) break;
    RequestEntry *entry = &http2->table->requests[count];
    *entry = (RequestEntry){stream->id, stream->method, stream->oversized, {at}};
    for (int part = 0; part < PARTS; part++) {
      const Bytes *bytes = &stream->parts[part];
      if (bytes->length > 0) memcpy(http2->requests + at, bytes->data, bytes->length);
      entry->bounds[part + 1] = at += bytes->length;
    }
    session_take(session, stream);
  }
  return count;
}

// receive(session, chunk or undefined): how many requests are now in the table, or -1 if the peer broke the protocol.
static napi_value receive(napi_env env, napi_callback_info info) {
  napi_value args[2];
  Http2 *http2;
  Session *session = session_call(env, info, 2, args, &http2);
  if (!session) return NULL;
  bool given = false;
  void *chunk;
  size_t length;
  napi_is_buffer(env, args[1], &given);
  if (given && napi_get_buffer_info(env, args[1], &chunk, &length) == napi_ok && length > 0) {
    if (h2.session_mem_recv(session->h2, chunk, length) < 0) return from_int(env, -1);
  }
  int count = hand_over_requests(http2, session);
  http2->table->more_requests = session_peek(session) != NULL;
  http2->table->resets = session->resets;
  session->resets = 0;
  return from_int(env, count);
}

static void submit_responses(Http2 *http2, Session *session, int count) {
  for (int i = 0; i < count && i < BATCH; i++) {
    const ResponseEntry *entry = &http2->table->responses[i];
    uint32_t start = entry->body_start, length = entry->body_length;
    if ((uint64_t)start + length > SLAB_BYTES || (uint32_t)entry->media_type >= MEDIA_TYPES) continue;
    const char *type = http2->media_types[entry->media_type];
    session_respond(session, entry->stream_id,
                    &(Response){entry->status, type, entry->max_age, http2->responses + start, length});
  }
}

// respond(session, count, wantOutput): takes responses from the table. Returns how many bytes are now in the output
// slab, or -1 if the session has failed.
static napi_value respond(napi_env env, napi_callback_info info) {
  napi_value args[3];
  Http2 *http2;
  Session *session = session_call(env, info, 3, args, &http2);
  if (!session) return NULL;
  submit_responses(http2, session, to_int(env, args[1]));
  int32_t at = 0;
  bool more = to_bool(env, args[2]);
  while (more && at + FRAME_BYTES <= SLAB_BYTES) {
    const uint8_t *bytes;
    ssize_t length = h2.session_mem_send(session->h2, &bytes);
    if (length < 0 || at + length > SLAB_BYTES) return from_int(env, -1);
    if (length > 0) memcpy(http2->output + at, bytes, length);
    at += length;
    more = length > 0;
  }
  http2->table->more_output = more;
  http2->table->finished = !h2.session_want_read(session->h2) && !h2.session_want_write(session->h2);
  http2->table->held_bytes = session->held_bytes;
  return from_int(env, at);
}

// hasStream(session, streamId)
static napi_value has_stream(napi_env env, napi_callback_info info) {
  napi_value args[2], result = NULL;
  Http2 *http2;
  Session *session = session_call(env, info, 2, args, &http2);
  if (session) napi_get_boolean(env, h2.session_get_stream_user_data(session->h2, to_int(env, args[1])), &result);
  return result;
}

// goAway(session, errorCode): without an error, the streams that have begun may finish.
static napi_value go_away(napi_env env, napi_callback_info info) {
  napi_value args[2];
  Http2 *http2;
  Session *session = session_call(env, info, 2, args, &http2);
  if (!session) return NULL;
  int error = to_int(env, args[1]);
  if (error != H2_NO_ERROR) h2.session_terminate_session(session->h2, error);
  else h2.submit_goaway(session->h2, 0, h2.session_get_last_proc_stream_id(session->h2), H2_NO_ERROR, NULL, 0);
  return NULL;
}

static void on_thread_exit(void *data) {
  Http2 *http2 = data;
  for (int id = 0; id < http2->capacity; id++) {
    if (http2->sessions[id]) session_free(http2->sessions[id]);
  }
  blocks_free(&http2->blocks);
  free(http2->sessions);
  free(http2);
}

// attachHttp2(table, requests, responses, output, mediaTypes): once a thread.
static napi_value attach_http2(napi_env env, napi_callback_info info) {
  napi_value args[5], type;
  read_arguments(env, info, 5, args);
  Http2 slabs = {0};
  if (!(slabs.table = pin_bytes(env, args[0], sizeof(Table))) || !(slabs.requests = pin_bytes(env, args[1], SLAB_BYTES)) ||
      !(slabs.responses = pin_bytes(env, args[2], SLAB_BYTES)) || !(slabs.output = pin_bytes(env, args[3], SLAB_BYTES))) {
    return NULL;
  }
  Http2 *http2 = !h2_found || instance_of(env)->http2 ? NULL : malloc(sizeof *http2);
  if (!http2) {
    napi_throw_error(env, NULL, "nghttp2 is missing, is attached already, or memory has run out");
    return NULL;
  }
  *http2 = slabs;
  for (int i = 0; i < MEDIA_TYPES && napi_get_element(env, args[4], i, &type) == napi_ok; i++) {
    napi_get_value_string_latin1(env, type, http2->media_types[i], MEDIA_TYPE_BYTES, NULL);
  }
  napi_add_env_cleanup_hook(env, on_thread_exit, http2);
  instance_of(env)->http2 = http2;
  return NULL;
}

void export_http2(napi_env env, napi_value exports) {
  napi_value found;
  napi_get_boolean(env, h2_found, &found);
  napi_set_named_property(env, exports, "hasNghttp2", found);
  export_function(env, exports, "attachHttp2", attach_http2);
  export_function(env, exports, "openSession", open_session);
  export_function(env, exports, "closeSession", close_session);
  export_function(env, exports, "receive", receive);
  export_function(env, exports, "respond", respond);
  export_function(env, exports, "hasStream", has_stream);
  export_function(env, exports, "goAway", go_away);
}
