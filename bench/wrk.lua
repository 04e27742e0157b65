-- Arguments: a file with one request a line (method, path, token and body, between tabs), then "inspect" or "time",
-- then "random" or "cyclic".
local requests, cyclic, sent = {}, false, 0

-- wrk reads these two through thread:get, which sees only globals.
bad, example = 0, ""

-- A null or a message means an error: no workload selects a null value, and only a failed mutation has a message.
local function inspect(status, _, body)
  local function has(text) return body:find(text, 1, true) end
  if status ~= 200 or not has('{"data":{') or has('"errors":') or has(':null') or has('"message":') then
    bad, example = bad + 1, body
  end
end

function init(args)
  for line in io.lines(args[1]) do
    local method, path, token, body = line:match("^(.-)\t(.-)\t(.-)\t(.*)$")
    if body == "" then
      requests[#requests + 1] = wrk.format(method, path)
    else
      local headers = { ["Content-Type"] = "application/json", Authorization = token ~= "" and "Bearer " .. token or nil }
      requests[#requests + 1] = wrk.format(method, path, headers, body)
    end
  end
  cyclic = args[3] == "cyclic"
  math.randomseed(1) -- every server gets the same sequence
  if args[2] == "inspect" then
    response = inspect -- with this defined wrk hands each body to Lua, which is too slow to time
  end
end

function request()
  if cyclic then
    sent = sent % #requests + 1
    return requests[sent]
  end
  return requests[math.random(#requests)]
end

local worker

function setup(thread)
  worker = thread
end

function done(summary)
  local e = summary.errors
  io.write(string.format("summary: %d %d %d %d %d %d\n%s", summary.requests, summary.bytes, summary.duration,
    e.connect + e.read + e.write + e.timeout, e.status, worker:get("bad"), worker:get("example")))
end
