exports.Grades = class Grades {
  of(score) {
    if (score < 50) {
      const missing = 50 - score;
      return `${missing} points short`;
    }
    return 'passed';
  }
};
