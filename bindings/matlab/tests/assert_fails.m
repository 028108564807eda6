function assert_fails(action, identifier, words)
    % ASSERT_FAILS  ACTION raises IDENTIFIER, with WORDS in the message.
    try
        action();
    catch failure
        assert(strcmp(failure.identifier, identifier) && ~isempty(strfind(failure.message, words)), ...
               'expected %s with "%s", but got %s: %s', identifier, words, failure.identifier, ...
               failure.message);
        return
    end
    error('%s raised no error', func2str(action));
end
