-- Has wrk pipeline as many requests as its one argument says, and report in JSON.

function init(arguments)
  local batch = wrk.format():rep(tonumber(arguments[1]))
  if arguments[1] ~= "1" then
    request = function() return batch end
  end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    '{"requests": %d, "bytes": %.0f, "seconds": %f, "p99": %f, "errors": %d}\n',
    summary.requests, summary.bytes, summary.duration / 1e6, latency:percentile(99) / 1e6,
    errors.connect + errors.read + errors.write + errors.status))
end
