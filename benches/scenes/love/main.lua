-- The scenes one folder up, as a LÖVE user writes them: `love . SCENE FRAMES [PNG]`.
-- Prints the median milliseconds of a frame, drawn off screen with 4x MSAA and read back, and saves the last one.
local g = love.graphics
local scenes = {}

function scenes.dots(t)
  for i = 0, 49999 do
    local a, r = i * 0.0239996 + t, math.sqrt(i) * 1.3
    g.setColor(i * 0.001 % 1, 0.5, 1, 0.5)
    g.circle("fill", 400 + math.cos(a) * r, 300 - math.sin(a) * r, 2)
  end
end

function scenes.mixed(t)
  g.setLineStyle("rough")
  for i = 0, 9999 do
    local x, y = i % 125 * 6.4, math.floor(i / 125) * 7.5
    g.push()
    g.translate(x, y)
    g.rotate(-math.rad(t * 60 + i))
    g.setColor(1, 0.5, 0.25, 0.5)
    g.rectangle("fill", -3, -2, 6, 4)
    g.pop()
    g.setColor(0.25, 0.5, 1, 0.5)
    g.circle("fill", x, y, 2)
    g.setColor(1, 1, 1, 0.5)
    g.line(x, y, x + 5, y + 3)
  end
end

function scenes.nested(t)
  g.setLineStyle("rough")
  for row = 0, 79 do
    g.push()
    g.translate(0, row * 7.5)
    for column = 0, 124 do
      g.push()
      g.translate(column * 6.4, 0)
      g.push()
      g.rotate(-math.rad(t * 60 + row * 125 + column))
      g.setColor(1, 0.5, 0.25, 0.5)
      g.rectangle("fill", -3, -2, 6, 4)
      g.setColor(0.25, 0.125, 0, 0.5)
      g.rectangle("line", -3, -2, 6, 4)
      g.pop()
      g.setColor(0.25, 0.5, 1, 0.5)
      g.circle("fill", 0, 0, 2)
      g.setColor(0, 0.125, 0.25, 0.5)
      g.circle("line", 0, 0, 2)
      g.setColor(1, 1, 1, 0.5)
      g.line(0, 0, 5, 3)
      g.pop()
    end
    g.pop()
  end
end

local march
function scenes.march(t)
  march = march or g.newShader([[
    uniform float t;
    uniform vec2 turn;
    vec4 effect(vec4 tint, Image image, vec2 uv, vec2 pixel) {
      vec2 p = vec2(pixel.x - 400.0, 300.0 - pixel.y);
      vec3 ray = normalize(vec3(turn.x * p.x + turn.y * 500.0, p.y, turn.x * 500.0 - turn.y * p.x));
      float far = 0.0;
      for (int i = 0; i < 48; i++) {
        vec3 q = vec3(0.0, 0.0, t) + ray * far;
        far += length(q - floor(q / 4.0) * 4.0 - 2.0) - 0.8;
      }
      float light = 1.0 / (1.0 + far * far * 0.01);
      return vec4(light, light * 0.8, light * 0.6, 1.0);
    }]])
  march:send("t", t)
  march:send("turn", { math.cos(math.rad(t * 10)), math.sin(math.rad(t * 10)) })
  g.setShader(march)
  g.rectangle("fill", 0, 0, 800, 600)
  g.setShader()
end

function love.load(args)
  local scene, frames, path = scenes[args[1]], tonumber(args[2]), args[3]
  local canvas = g.newCanvas(800, 600, { msaa = 4 })
  local times = {}
  for frame = 1, frames do
    local start = love.timer.getTime()
    g.setCanvas(canvas)
    g.clear(0, 0, 0, 1)
    scene(frame / 60)
    g.setCanvas()
    canvas:newImageData():release()
    times[frame] = love.timer.getTime() - start
  end
  if path then
    local file = assert(io.open(path, "wb"))
    file:write(canvas:newImageData():encode("png"):getString())
    file:close()
  end
  table.sort(times)
  print(times[math.ceil(frames / 2)] * 1000)
  love.event.quit()
end

-- The default shows the error in a window, and waits.
function love.errorhandler(message)
  io.stderr:write(message, "\n")
  os.exit(1)
end
