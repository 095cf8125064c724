-- A plain table, which keeps no order. The keys are made once, so no string is interned in the loops.
local N, keys = 100000, {}
for i = 1, N do keys[i] = (i - 1) * 7919.0 % 1000003.0 end
local sum = 0.0
for _ = 1, tonumber(arg[1]) do
  local t = {}
  for i = 1, N do t[keys[i]] = 1.0 end
  for i = 1, N do local key = keys[i]; t[key] = t[key] + 2.0 end
  for i = 1, N do sum = sum + t[keys[i]] end
  for i = 1, N do local key = keys[i]; sum = sum + (t[key] or 0.0); t[key] = nil end
end
print(string.format("%.17g", sum))
