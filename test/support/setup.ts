// For the tests that call the stages directly, and so pass no entry point.
import { useTreeSitter } from "../../src/host/tree-sitter";

useTreeSitter();
