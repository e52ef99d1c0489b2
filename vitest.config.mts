import { defineConfig } from "vitest/config";

// Most tests wait for a compiler. The long modes set their own limits.
export default defineConfig({ test: { include: ["test/**/*.test.ts"], testTimeout: 180_000, hookTimeout: 180_000 } });
