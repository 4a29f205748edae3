-- Sends the requests of a file in turn, and prints a summary as JSON. In the file, a form feed ends each request.

local requests, turn = {}, 0

function init(arguments)
  for request in assert(io.open(arguments[1], "rb")):read("*a"):gmatch("[^\f]+") do
    requests[#requests + 1] = request
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('{"requests": %d, "seconds": %f, "bytes": %.0f, "errors": %d, "p99": %f}',
    summary.requests, summary.duration / 1e6, summary.bytes,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout, latency:percentile(99) / 1e6))
end
