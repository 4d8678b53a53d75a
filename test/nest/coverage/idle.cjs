exports.Idle = class Idle {
  wait() {}
};
