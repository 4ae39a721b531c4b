"""Methods that leave the trigger to our A3: they set its parameters, the candidates or offsets."""
